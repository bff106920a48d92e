"""Readers of whole event networks: native, LinTim and TimPassLib."""
