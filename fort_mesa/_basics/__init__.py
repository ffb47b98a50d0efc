"""What every layer uses: checks of single values, messages and progress."""
