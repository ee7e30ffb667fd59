"""Each goal's own settings. A class here is the site's table of the same name, key for key."""
