def open(file: Borrowed) -> Fresh: ...
@anonymous
@borrows
class _IOBase:
    @emits("lines")
    def writelines(self, lines): ...
@anonymous
@borrows
class _RawIOBase:
    @emits("data")
    def write(self, data): ...
@anonymous
@borrows
class _BufferedIOBase:
    @emits("data")
    def write(self, data): ...
@anonymous
@borrows
class _TextIOBase:
    @emits("data")
    def write(self, data): ...
@anonymous
@borrows
class BytesIO:
    @wrapping("self")
    def getbuffer(self): ...
@anonymous
@borrows
class StringIO: ...
@anonymous
@borrows
class BufferedRandom:
    @wrapping("raw")
    def __init__(self, raw, buffer_size): ...
@anonymous
@borrows
class BufferedReader:
    @wrapping("raw")
    def __init__(self, raw, buffer_size): ...
@anonymous
@borrows
class BufferedWriter:
    @wrapping("raw")
    def __init__(self, raw, buffer_size): ...
@anonymous
@borrows
class FileIO: ...
@anonymous
@borrows
class TextIOWrapper:
    @wrapping("buffer")
    def __init__(self, buffer, encoding, errors, newline): ...
    @wrapping("self")
    def buffer(self): ...
    @wrapping("self")
    def detach(self): ...
