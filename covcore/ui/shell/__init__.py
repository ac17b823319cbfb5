"""What surrounds the pages: their addresses, their frame and the Share menu."""
