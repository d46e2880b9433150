from ogpy.cli import main

raise SystemExit(main())
