class Connection:
    def __init__(self):
        self.log = []

    def query(self, text):
        self.log.append(text)
        return len(self.log)
