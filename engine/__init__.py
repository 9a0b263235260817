"""Changing jobs and stations, one commit at a time. Every role does so through this package."""
