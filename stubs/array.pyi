@anonymous
@borrows
class array:
    def tolist(self) -> Fresh: ...
