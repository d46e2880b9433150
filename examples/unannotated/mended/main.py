from database import Database

session = Database().connect()
session.query("select 1")
print("the client holds a", type(session).__name__)
