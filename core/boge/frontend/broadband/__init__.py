"""Broadband sound, steady or transient: finding each source, and measuring its delays."""
