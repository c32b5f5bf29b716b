"""The stages as a live service: a process for each, joined by sockets and kept running.

supervisor     starts a process for each stage, and restarts it if it ends or hangs
stage_process  what runs in that process
monitor        beside the publisher's supervisor: gathers reports into status and metrics
"""
