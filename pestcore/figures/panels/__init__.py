"""One module for each kind of panel: its keys, its checks and how it draws."""
