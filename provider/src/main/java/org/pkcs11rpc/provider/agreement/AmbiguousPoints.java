package org.pkcs11rpc.provider.agreement;

import java.io.IOException;
import org.bouncycastle.asn1.BERTags;
import org.bouncycastle.asn1.DEROctetString;
import org.pkcs11rpc.keystore.key.MechanismRefusedException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.Parameter;

/**
 * A token must take the peer's point as it is, and may take it in an OCTET STRING. One that takes both has to guess, and
 * SoftHSM guesses wrong where a bare point happens to begin like such a string, as one in 171 does on brainpoolP512r1.
 */
final class AmbiguousPoints {
    interface Derivation<T> {
        T by(Mechanism mechanism) throws IOException;
    }

    private AmbiguousPoints() {}

    /** Derives with the bare point; if the token fails with one that is open to that mistake, then with it wrapped. */
    static <T> T derive(Mechanism mechanism, Derivation<T> derivation) throws IOException {
        try {
            return derivation.by(mechanism);
        } catch (Pkcs11Exception | MechanismRefusedException failure) {
            if (mechanism.parameter() instanceof Parameter.Ecdh ecdh) {
                byte[] point = ecdh.publicPoint().toArray();
                if (point[0] == BERTags.OCTET_STRING && point[1] == point.length - 2) {
                    Bytes wrapped = Bytes.of(new DEROctetString(point).getEncoded());
                    return derivation.by(new Mechanism(mechanism.type(), new Parameter.Ecdh(wrapped)));
                }
            }
            throw failure;
        }
    }
}
