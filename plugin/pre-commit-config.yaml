repos:
  - repo: local
    hooks:
      - id: ogpy
        name: ogpy
        entry: ogpy check
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-commit, pre-merge-commit, pre-push, manual]
        verbose: true
