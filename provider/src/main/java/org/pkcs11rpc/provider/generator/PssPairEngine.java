package org.pkcs11rpc.provider.generator;

import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.ProviderException;
import org.pkcs11rpc.keystore.key.PssKeys;
import org.pkcs11rpc.provider.engine.EngineContext;

/**
 * Generates an RSA key pair whose public key is restricted to PSS. Without this service, keytool would silently
 * generate such a key in the JVM.
 */
final class PssPairEngine extends KeyPairEngine {
    PssPairEngine(EngineContext context) {
        super(context, new RsaFamily());
    }

    @Override
    public KeyPair generateKeyPair() {
        try {
            return PssKeys.of(super.generateKeyPair());
        } catch (GeneralSecurityException e) {
            throw new ProviderException("No installed provider can make an RSASSA-PSS public key", e);
        }
    }
}
