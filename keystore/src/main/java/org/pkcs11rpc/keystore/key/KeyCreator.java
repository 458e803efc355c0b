package org.pkcs11rpc.keystore.key;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.util.Optional;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.keystore.keytype.KeyPairType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.keystore.keytype.SecretKeyType;

/** Makes keys and random bytes on one token. Of a {@link TokenKeySpec}, only the attributes count here. */
public interface KeyCreator {
    /** Why the token cannot generate such a key, as a sentence with the remedy; empty if it can. No round trip. */
    Optional<String> whyUnsupported(KeyType keyType);

    /** The private key is a {@link RemoteKey}, and the public key a software key. */
    KeyPair generateKeyPair(KeyPairType keyType, TokenKeySpec spec) throws IOException;

    RemoteKey generateKey(SecretKeyType keyType, TokenKeySpec spec) throws IOException;

    /** Copies a private or secret software key to the token. */
    RemoteKey importKey(Key key, TokenKeySpec spec) throws IOException, InvalidKeyException;

    /** A private or secret software key that is on the token only during each operation. No round trip. */
    RemoteKey borrow(Key key) throws InvalidKeyException;

    byte[] random(int bytes) throws IOException;

    /** Adds to the token's seed, and tells whether the token takes seeds. */
    boolean seed(byte[] seed) throws IOException;
}
