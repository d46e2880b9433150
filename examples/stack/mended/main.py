from editor import Main

editor = Main()
editor.edit("type a word")
history = editor.history()
history.pop()
print("undo steps left:", editor.undo_steps())
