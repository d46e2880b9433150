from table import Table

table = Table()
table.put("apples", 3)
entry = table.entry("apples")
entry.value = 0
print("apples in the table:", table.entry("apples").value)
