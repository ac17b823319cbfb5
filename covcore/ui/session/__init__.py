"""One visitor's state: settings, links, caches and the record of a page's run."""
