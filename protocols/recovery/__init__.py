"""The source of a demand: which circuits it opens, keeps and closes, and what it claims."""

from .flow import Flow
from .request import Request

__all__ = ["Flow", "Request"]
