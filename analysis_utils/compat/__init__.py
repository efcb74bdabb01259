"""What only programs and notebooks of earlier releases call. ``aliases`` leads them here."""
