"""The rolling-probe mesh."""
