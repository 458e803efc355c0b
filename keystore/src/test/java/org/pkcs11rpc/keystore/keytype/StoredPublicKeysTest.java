package org.pkcs11rpc.keystore.keytype;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.security.KeyPairGenerator;
import java.security.PublicKey;
import java.security.spec.ECGenParameterSpec;
import java.util.ArrayList;
import java.util.List;
import org.bouncycastle.asn1.ASN1Object;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.DERPrintableString;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.asn1.x9.ECNamedCurveTable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.Template;

/** Tokens store a curve by OID, by name or spelt out, and a point wrapped or raw. */
class StoredPublicKeysTest {
    @ParameterizedTest
    @CsvSource({
        "EC, 0x03, prime256v1, 1.2.840.10045.3.1.7",
        "EC, 0x03, secp521r1, 1.3.132.0.35",
        "Ed25519, 0x40, edwards25519, 1.3.101.112",
        "Ed448, 0x40, edwards448, 1.3.101.113",
        "X25519, 0x41, curve25519, 1.3.101.110",
        "X448, 0x41, curve448, 1.3.101.111"
    })
    void everyFormGivesTheSameKey(String algorithm, long keyType, String name, String oid) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
        List<ASN1Object> curves = new ArrayList<>(List.of(new ASN1ObjectIdentifier(oid), new DERPrintableString(name)));
        if (keyType == KeyTypes.EC) {
            generator.initialize(new ECGenParameterSpec(oid));
            curves.add(ECNamedCurveTable.getByName(name));
        }
        PublicKey key = generator.generateKeyPair().getPublic();
        byte[] raw = SubjectPublicKeyInfo.getInstance(key.getEncoded())
                .getPublicKeyData()
                .getBytes();

        for (ASN1Object curve : curves) {
            for (byte[] point : List.of(raw, new DEROctetString(raw).getEncoded())) {
                assertThat(PublicKeys.of(stored(keyType, curve, point))).contains(key);
            }
        }
    }

    private static Template stored(long keyType, ASN1Object curve, byte[] point) throws IOException {
        return Template.of(ObjectClass.PUBLIC_KEY)
                .with(AttributeType.KEY_TYPE, keyType)
                .with(AttributeType.EC_PARAMS, Bytes.of(curve.getEncoded()))
                .with(AttributeType.EC_POINT, Bytes.of(point));
    }
}
