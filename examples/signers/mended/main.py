from loader import LoadedClass

applet = LoadedClass("stranger")
signers = applet.signers()
signers.append("vendor")
print("trusted:", applet.is_trusted())
