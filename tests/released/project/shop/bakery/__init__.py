from shop._setup import prepare, restock

prepare()
restock()
