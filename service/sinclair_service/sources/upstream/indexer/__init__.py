"""An upstream that is a Sinclair on a folder. Its index and its files are taken as they are."""
