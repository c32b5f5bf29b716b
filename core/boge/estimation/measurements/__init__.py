"""What is measured: wavefronts, references and headings, under one protocol."""
