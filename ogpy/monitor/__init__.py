"""The run-time monitor. pytest imports this package on every run, so it loads nothing itself."""

__all__ = ["assert_confined"]


def assert_confined(root: object) -> None:
    """Fail if, among the objects that `root` leads to, an outsider holds a confined one.

    Raises `AssertionError` with the path of references. The calling code counts as the holder of
    `root`. No monitor needs to be running.
    """
    __tracebackhide__ = True
    import sys

    from ogpy.monitor._session import describe_leaks

    if leaks := describe_leaks(root, sys._getframe(1)):
        raise AssertionError(leaks)
