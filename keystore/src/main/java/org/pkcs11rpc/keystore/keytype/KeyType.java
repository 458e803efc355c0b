package org.pkcs11rpc.keystore.keytype;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;

/** A key's algorithm and its size, curve or group. Each implementation holds all that differs by type. */
public sealed interface KeyType permits KeyPairType, SecretKeyType {
    /** Output room beyond the input's length: enough for any padding, tag, MAC or ECDSA signature. */
    int SPARE_ROOM = 256;

    /** One method for each implementation, so that the compiler finds a forgotten one. */
    interface Visitor<R> {
        R rsa(RsaKeyType type);

        R ec(EcKeyType type);

        R edDsa(EdDsaKeyType type);

        R xdh(XdhKeyType type);

        R dh(DhKeyType type);

        R secret(SecretKeyType type);
    }

    /** Checks signatures of one mechanism against the bare value of a public key. */
    interface Verifier {
        Verdict verify(byte[] publicValue, byte[] input, byte[] signature);
    }

    /** What a signature says about the key that made it. */
    enum Verdict {
        THIS_KEY,
        ANOTHER_KEY,
        /** No key makes a signature of that length. */
        MALFORMED;

        static Verdict of(boolean verifies) {
            return verifies ? THIS_KEY : ANOTHER_KEY;
        }
    }

    /** The JCA's name for such keys. */
    String algorithm();

    /** For people, such as {@code RSA 2048}. */
    String describe();

    /** The value of {@code CKA_KEY_TYPE}. */
    long code();

    ObjectClass keyClass();

    /** The operations that a new key is allowed by default. */
    Set<AttributeType<Boolean>> uses();

    MechanismType generator();

    /** The ways to identify a key that shows no public value or check value, best first. */
    List<Probe> probes();

    /** Empty if signatures of this mechanism are not used to identify a key. */
    Optional<Verifier> verifier(MechanismType mechanism);

    /** The room to offer for an operation's output, so that no round trip is spent on asking for its size. */
    default int outputRoom(int inputBytes) {
        return inputBytes + SPARE_ROOM;
    }

    <R> R accept(Visitor<R> visitor);
}
