"""Per-atom volumes and stress."""
