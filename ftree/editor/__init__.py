"""The browser editor: a local server and its page. Start it with ``ftree edit``; nothing here is public."""
