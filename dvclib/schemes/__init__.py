"""Schemes against packet loss."""
