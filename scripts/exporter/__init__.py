"""From a chapter's MyST text to a notebook that needs no extension. Start reading at `layout`."""
