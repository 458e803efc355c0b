package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** The table of key pair types, which finds the type of a token object or of a software key. */
public final class KeyTypes {
    public static final long RSA = 0x00;
    public static final long DH = 0x02;
    public static final long EC = 0x03;
    public static final long EDWARDS = 0x40;
    public static final long MONTGOMERY = 0x41;
    public static final long ML_DSA = 0x4a;

    /** One row of the table. Each method returns empty for a key that belongs to another row. */
    interface Recognizer {
        Optional<KeyPairType> ofObject(long code, Template object);

        Optional<KeyPairType> ofPublicKey(PublicKey key);

        Optional<SoftwareKey> ofPrivateKey(Key key, PrivateKeyInfo encoded)
                throws GeneralSecurityException, IOException;

        /** Returns some type of this JCA algorithm, for callers that do not know the size or curve. */
        Optional<KeyPairType> named(String algorithm);

        /** The raw value of a public key, if that differs from the bit string in its X.509 encoding. */
        default Optional<Bytes> valueOf(PublicKey key) {
            return Optional.empty();
        }
    }

    static final List<Recognizer> ROWS = List.of(
            new RsaKeyType.Row(),
            new DhKeyType.Row(),
            new EcKeyType.Row(),
            new CfrgCurve.Row(),
            new MlDsaKeyType.Row());

    private KeyTypes() {}

    /** The type of a key object. Empty if the type is unsupported, or if attributes are missing or malformed. */
    public static Optional<KeyType> of(Template object) {
        long code = object.get(AttributeType.KEY_TYPE).orElse(-1L);
        return first(row -> row.ofObject(code, object))
                .map(KeyType.class::cast)
                .or(() -> SecretKeyType.ofObject(code, object));
    }

    public static Optional<KeyPairType> of(PublicKey key) {
        return first(row -> row.ofPublicKey(key));
    }

    /** Returns some type of this JCA algorithm, for callers that do not know the size or curve. */
    public static Optional<KeyPairType> named(String algorithm) {
        return first(row -> row.named(algorithm));
    }

    static <T> Optional<T> first(Function<Recognizer, Optional<T>> lookup) {
        for (Recognizer row : ROWS) {
            Optional<T> found = lookup.apply(row);
            if (found.isPresent()) {
                return found;
            }
        }
        return Optional.empty();
    }
}
