"""One reader for each way of writing down a network. Each fills a Draft."""

from ..._moved import moved_from

__getattr__ = moved_from(__name__)
