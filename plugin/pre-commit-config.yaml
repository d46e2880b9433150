repos:
  - repo: local
    hooks:
      - id: ogpy
        name: ogpy
        entry: ogpy check
        language: system
        pass_filenames: false
        always_run: true
