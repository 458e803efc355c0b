package org.pkcs11rpc.keystore.keytype;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.MessageDigest;
import java.util.Arrays;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.ASN1TaggedObject;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.crypto.digests.SHAKEDigest;
import org.bouncycastle.crypto.params.MLDSAPrivateKeyParameters;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** Reads the three forms of private key in RFC 9881 section 6: the seed, the expanded key, and both. */
final class MlDsaPrivateKeys {
    private static final AttributeType<Bytes> SEED = AttributeType.other(0x637);
    private static final int SEED_BYTES = 32;
    private static final int PUBLIC_HASH_BYTES = 64;

    private MlDsaPrivateKeys() {}

    static SoftwareKey read(MlDsaKeyType type, PrivateKeyInfo info) throws GeneralSecurityException, IOException {
        ASN1Encodable form = info.parsePrivateKey();
        byte[] seed = {};
        byte[] expanded = {};
        try {
            if (form instanceof ASN1TaggedObject tagged && tagged.hasContextTag(0)) {
                seed = octets(ASN1OctetString.getInstance(tagged, false), SEED_BYTES);
            } else if (form instanceof ASN1Sequence both && both.size() == 2) {
                seed = octets(both.getObjectAt(0), SEED_BYTES);
                expanded = octets(both.getObjectAt(1), type.privateBytes());
            } else {
                expanded = octets(form, type.privateBytes());
            }
            return toImport(type, seed, expanded);
        } finally {
            Arrays.fill(seed, (byte) 0);
            Arrays.fill(expanded, (byte) 0);
        }
    }

    /** One of {@code seed} and {@code expanded} may be empty. */
    private static SoftwareKey toImport(MlDsaKeyType type, byte[] seed, byte[] expanded)
            throws GeneralSecurityException {
        var key = new MLDSAPrivateKeyParameters(type.parameters(), seed.length > 0 ? seed : expanded);
        byte[] value = key.getEncoded();
        try {
            byte[] publicValue = key.getPublicKey();
            if ((expanded.length > 0 && !MessageDigest.isEqual(expanded, value))
                    || !Arrays.equals(key.getTr(), hash(publicValue))) {
                throw new InvalidKeyException("This " + type + " key is damaged: its parts do not belong together");
            }
            Template material = Template.EMPTY.with(AttributeType.VALUE, Bytes.of(value));
            return SoftwareKey.of(type, publicValue, seed.length > 0 ? material.with(SEED, Bytes.of(seed)) : material);
        } finally {
            Arrays.fill(value, (byte) 0);
            key.destroy();
        }
    }

    private static byte[] octets(ASN1Encodable field, int bytes) throws IOException {
        byte[] octets = ASN1OctetString.getInstance(field).getOctets();
        if (octets.length != bytes) {
            throw new IOException("A field has " + octets.length + " bytes; it must have " + bytes);
        }
        return octets;
    }

    /** The hash of the public key that an expanded key holds, which FIPS 204 calls tr. */
    private static byte[] hash(byte[] publicValue) {
        SHAKEDigest shake = new SHAKEDigest(256);
        shake.update(publicValue, 0, publicValue.length);
        byte[] hash = new byte[PUBLIC_HASH_BYTES];
        shake.doFinal(hash, 0, hash.length);
        return hash;
    }
}
