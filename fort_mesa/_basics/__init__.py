"""Small tools that every layer uses: checks of single values, messages and the progress line."""
