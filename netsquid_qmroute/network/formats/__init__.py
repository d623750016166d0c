"""One reader for each way of writing down a network. Each fills a Draft."""
