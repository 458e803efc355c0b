package org.pkcs11rpc.provider.mac;

import java.security.InvalidKeyException;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.MechanismType;

/** AES-CMAC, as in RFC 4493. */
final class Cmac extends MacEngine {
    private static final int BLOCK_BYTES = 16;

    Cmac(EngineContext context) {
        super(context, MechanismType.AES_CMAC, BLOCK_BYTES);
    }

    @Override
    void check(RemoteKey key, SecretKeyType keyType) throws InvalidKeyException {
        if (!keyType.isAes()) {
            throw new InvalidKeyException("AESCMAC needs an AES key, and this one is " + keyType.algorithm());
        }
    }
}
