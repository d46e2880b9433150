from vault import Vault

seen = Vault().inspect()
print("combination:", getattr(seen, "combination", "unknown"))
