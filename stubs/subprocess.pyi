# The result of `run` shows the very command that it was given, as `.args`.
@borrows
@emits("args", "more", "stdin", "options")
def call(args, *more, stdin: Mutated, stdout: Mutated, stderr: Mutated, **options): ...
@borrows
@emits("args", "more", "stdin", "options")
def check_call(args, *more, stdin: Mutated, stdout: Mutated, stderr: Mutated, **options): ...
@borrows
@emits("args", "more", "stdin", "options")
def check_output(args, *more, stdin: Mutated, stdout: Mutated, stderr: Mutated, **options): ...
@borrows
@emits("args", "more", "stdin", "options")
@wrapping("args")
def run(args, *more, stdin: Mutated, stdout: Mutated, stderr: Mutated, **options): ...
