"""The public interface of a library: what it exports, and which classes have a name."""
