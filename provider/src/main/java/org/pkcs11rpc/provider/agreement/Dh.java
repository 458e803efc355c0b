package org.pkcs11rpc.provider.agreement;

import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.util.Arrays;
import java.util.function.Supplier;
import javax.crypto.interfaces.DHPublicKey;
import javax.crypto.spec.DHParameterSpec;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.keystore.keytype.DhKeyType;
import org.pkcs11rpc.keystore.keytype.KeyType;
import org.pkcs11rpc.provider.engine.EngineContext;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** Diffie-Hellman in a finite field. */
final class Dh extends AgreementEngine<DhKeyType> {
    Dh(EngineContext context) {
        super(context, MechanismType.DH_PKCS_DERIVE, "group");
    }

    @Override
    DhKeyType requireKeyType(KeyType keyType) throws InvalidKeyException {
        if (keyType instanceof DhKeyType group) {
            return group;
        }
        throw new InvalidKeyException("DiffieHellman needs a DH key, and this one is " + keyType.describe());
    }

    @Override
    boolean matches(AlgorithmParameterSpec parameters, DhKeyType group) {
        return parameters instanceof DHParameterSpec spec && group.equals(new DhKeyType(spec.getP(), spec.getG()));
    }

    /**
     * If the base is a quadratic residue, every valid public value is one too. For a safe prime, as in RFC 3526 and RFC
     * 7919, that is a complete subgroup test. For other primes nothing more can be tested, because neither the JCA nor
     * PKCS #3 gives the subgroup's order.
     */
    @Override
    Parameter peerParameter(PublicKey peer, DhKeyType group) throws InvalidKeyException {
        BigInteger value = ((DHPublicKey) peer).getY();
        if (!isInRange(value, group)) {
            throw new InvalidKeyException("The peer's DH key is out of range: it must be from 2 to the prime less 2");
        } else if (!isQuadraticResidue(value, group) && isQuadraticResidue(group.base(), group)) {
            throw new InvalidKeyException("The peer's DH key is not in the subgroup that the base generates");
        }
        return new Parameter.Flat(Bytes.of(BigIntegers.asUnsignedByteArray(value)));
    }

    @Override
    int secretBytes(DhKeyType group) {
        return group.bytes();
    }

    @Override
    void checkSecret(byte[] secret, DhKeyType group) {
        if (!isInRange(new BigInteger(1, secret), group)) {
            throw new ProviderException("The peer's DH key has low order, so the secret is no secret");
        }
    }

    /** RFC 5246, 8.1.2, strips leading zeros. */
    @Override
    byte[] premaster(byte[] secret) {
        byte[] stripped = BigIntegers.asUnsignedByteArray(new BigInteger(1, secret));
        Arrays.fill(secret, (byte) 0);
        return stripped;
    }

    @Override
    Key intermediate(Supplier<byte[]> secret, DhKeyType group) throws InvalidKeyException {
        try {
            return group.publicKey(secret.get());
        } catch (GeneralSecurityException e) {
            throw new InvalidKeyException(e.getMessage(), e);
        }
    }

    private static boolean isInRange(BigInteger value, DhKeyType group) {
        return value.compareTo(BigInteger.TWO) >= 0 && value.add(BigInteger.TWO).compareTo(group.prime()) <= 0;
    }

    private static boolean isQuadraticResidue(BigInteger value, DhKeyType group) {
        return value.modPow(group.prime().shiftRight(1), group.prime()).equals(BigInteger.ONE);
    }
}
