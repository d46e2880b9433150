import keys
from secure import Mailbox

mailbox = Mailbox()
ciphertext = mailbox.public_key.crypt(65)
assert mailbox.read(ciphertext) == 65
print("an eavesdropper can read it:", any(key.crypt(ciphertext) == 65 for key in keys.issued))
