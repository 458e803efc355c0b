package org.pkcs11rpc.e2e.signature;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.signing.MlDsaReferees.assertVerifies;
import static org.pkcs11rpc.e2e.signing.MlDsaReferees.certify;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.InvalidParameterException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.Certificate;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.NamedParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.DERTaggedObject;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.jcajce.interfaces.MLDSAPrivateKey;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.pkcs11rpc.e2e.signing.BouncyCastle;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.e2e.signing.MlDsaReferees;
import org.pkcs11rpc.e2e.signing.MlDsaToken;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Template;

/** ML-DSA through the JCA, on a module that has it. */
@Tag(Modules.TAG)
class MlDsaTest {
    private static final byte[] MESSAGE = Feeding.message(100);

    @AutoClose
    private final MlDsaToken token = MlDsaToken.start();

    private Client client;
    private Provider provider;

    @BeforeEach
    void connect() throws Exception {
        client = Client.of(token.uri());
        provider = client.provider();
    }

    @AfterEach
    void disconnect() {
        client.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"ML-DSA-44", "ML-DSA-65", "ML-DSA-87"})
    void signsAndVerifiesMessagesOfAnyLength(String name) throws Exception {
        KeyPair pair = generate(name);
        assertThat(pair.getPrivate().getAlgorithm()).isEqualTo("ML-DSA");
        assertThat(pair.getPublic().getAlgorithm()).isEqualTo("ML-DSA");
        Signature signer = new Algorithm(name).signer(provider, pair.getPrivate());
        Signature verifier = Signature.getInstance("ML-DSA", provider);
        verifier.initVerify(pair.getPublic());
        for (int length : new int[] {0, 1, 4097, (2 << 20) + 1}) {
            byte[] message = Feeding.message(length);
            byte[] signed = Algorithm.sign(signer, message);
            assertVerifies(name, pair.getPublic().getEncoded(), message, signed);
            assertThat(Algorithm.verify(verifier, MESSAGE, signed)).isFalse();
            assertThatThrownBy(() -> Algorithm.verify(verifier, message, Arrays.copyOf(signed, signed.length + 1)))
                    .isInstanceOf(SignatureException.class);
            assertThat(Algorithm.verify(verifier, message, signed)).isTrue();
            signed[0] ^= 1;
            assertThat(Algorithm.verify(verifier, message, signed)).isFalse();
            Arrays.fill(signed, (byte) 0xff);
            assertThat(Algorithm.verify(verifier, message, signed)).isFalse();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"ML-DSA-44", "ML-DSA-65", "ML-DSA-87"})
    void anEntryKeepsItsKeyAndChainOverARestart(String name) throws Exception {
        KeyPairGenerator generator = KeyPairGenerator.getInstance("ML-DSA", provider);
        generator.initialize(TokenKeySpec.ofParameters(new NamedParameterSpec(name))
                .withLabel("ca")
                .permanent());
        KeyPair ca = generator.generateKeyPair();
        KeyPair leaf = generate(name);
        Certificate[] chain = {
            certify("leaf", leaf.getPublic(), "ca", ca.getPrivate(), name, provider),
            certify("ca", ca.getPublic(), "ca", ca.getPrivate(), name, provider)
        };
        client.store().setKeyEntry("leaf", leaf.getPrivate(), null, chain);
        chain[0].verify(chain[1].getPublicKey(), provider);
        PrivateKey held = (PrivateKey) client.key("leaf");

        token.server().restart();

        assertSigns(name, held, leaf.getPublic());
        assertSigns(name, ca.getPrivate(), ca.getPublic());
        try (Client later = Client.of(token.uri())) {
            assertThat(Collections.list(later.store().aliases())).containsExactlyInAnyOrder("ca", "leaf");
            var entry =
                    (KeyStore.PrivateKeyEntry) later.store().getEntry("leaf", new KeyStore.PasswordProtection(null));
            assertThat(entry.getCertificateChain()).containsExactly(chain);
            assertThat(keyOf(entry.getCertificate())).isEqualTo(leaf.getPublic());
            assertSigns(name, entry.getPrivateKey(), leaf.getPublic());
            later.store().deleteEntry("leaf");
            assertThat(Collections.list(later.store().aliases())).containsExactly("ca");
        }
    }

    @Test
    void aChainMustFitTheKeyAndItself() throws Exception {
        String name = "ML-DSA-44";
        KeyPair ca = generate(name);
        KeyPair leaf = generate(name);
        Certificate root = certify("ca", ca.getPublic(), "ca", ca.getPrivate(), name, provider);
        Certificate forged = certify("leaf", leaf.getPublic(), "ca", leaf.getPrivate(), name, provider);

        assertThatThrownBy(() -> client.store().setKeyEntry("leaf", leaf.getPrivate(), null, new Certificate[] {root}))
                .isInstanceOf(KeyStoreException.class)
                .hasMessageContaining("another key");
        assertThatThrownBy(() ->
                        client.store().setKeyEntry("leaf", leaf.getPrivate(), null, new Certificate[] {forged, root}))
                .isInstanceOf(KeyStoreException.class)
                .hasMessageContaining("did not sign");
    }

    @Test
    void aKeyNeverSignsInPlaceOfTheOneThatItReplaced() throws Exception {
        String name = "ML-DSA-44";
        store("key", name, generate(name));
        PrivateKey old = (PrivateKey) client.key("key");
        KeyPair next = generate(name);
        try (Client other = Client.of(token.uri())) {
            KeyPair pair = KeyPairGenerator.getInstance(name, other.provider()).generateKeyPair();
            other.store().setKeyEntry("key", pair.getPrivate(), null, new Certificate[] {
                certify("new", pair.getPublic(), "new", next.getPrivate(), name, provider)
            });
        }
        token.server().restart();

        for (byte[] message : List.of(MESSAGE, Feeding.message(2 << 20))) {
            assertThatThrownBy(() -> Algorithm.sign(new Algorithm(name).signer(provider, old), message))
                    .isInstanceOf(SignatureException.class);
        }
    }

    /** Without a public key object, NSS shows nothing of the key, so it has to be probed. */
    @Test
    void aKeyWithOnlyACertificateIsTheSameAfterARestart() throws Exception {
        String name = "ML-DSA-87";
        KeyPairGenerator generator = KeyPairGenerator.getInstance(name, provider);
        generator.initialize(TokenKeySpec.defaults()
                .withLabel("bare")
                .permanent()
                .withPublicAttributes(Template.EMPTY.with(AttributeType.TOKEN, false)));
        KeyPair pair = generator.generateKeyPair();
        PrivateKey bare = (PrivateKey) client.key("bare");
        token.server().restart();
        assertSigns(name, bare, pair.getPublic());

        KeyPair other = generate(name);
        assertThatThrownBy(() -> store("bare", name, new KeyPair(other.getPublic(), bare)))
                .hasMessageContaining("another key");
        store("bare", name, new KeyPair(pair.getPublic(), bare));
        token.server().restart();
        try (Client later = Client.of(token.uri())) {
            assertThat(keyOf(later.store().getCertificate("bare"))).isEqualTo(pair.getPublic());
            Signature signer = new Algorithm(name).signer(later.provider(), (PrivateKey) later.key("bare"));
            byte[] streamed = Feeding.message(2 << 20);
            assertVerifies(name, pair.getPublic().getEncoded(), streamed, Algorithm.sign(signer, streamed));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"ML-DSA-44", "ML-DSA-65", "ML-DSA-87"})
    void importsEachFormOfPrivateKey(String name) throws Exception {
        KeyPair pair = KeyPairGenerator.getInstance(name, BouncyCastle.PROVIDER).generateKeyPair();
        var seed = new DEROctetString(((MLDSAPrivateKey) pair.getPrivate()).getSeed());
        var expanded = new DEROctetString(((MLDSAPrivateKey) pair.getPrivate()).getPrivateData());
        KeyFactory factory = KeyFactory.getInstance(name, provider);
        for (ASN1Encodable form : List.of(
                new DERTaggedObject(false, 0, seed), expanded, new DERSequence(new ASN1Encodable[] {seed, expanded}))) {
            assertSigns(name, factory.generatePrivate(pkcs8(pair, form)), pair.getPublic());
        }

        byte[] damaged = expanded.getOctets().clone();
        damaged[0] ^= 1;
        var other = new DEROctetString(damaged);
        for (ASN1Encodable form : List.of(seed, other, new DERSequence(new ASN1Encodable[] {seed, other}))) {
            assertThatThrownBy(() -> factory.generatePrivate(pkcs8(pair, form)))
                    .isInstanceOf(InvalidKeySpecException.class);
        }
    }

    @Test
    void takesTheKeysOfOtherProviders() throws Exception {
        String name = "ML-DSA-65";
        KeyFactory factory = KeyFactory.getInstance("ML-DSA", provider);
        for (Provider referee : MlDsaReferees.all()) {
            KeyPair pair = KeyPairGenerator.getInstance(name, referee).generateKeyPair();
            PublicKey read = factory.generatePublic(factory.getKeySpec(pair.getPublic(), X509EncodedKeySpec.class));
            assertThat(read.getEncoded()).isEqualTo(pair.getPublic().getEncoded());
            Signature verifier = Signature.getInstance(name, provider);
            verifier.initVerify(read);
            assertThat(Algorithm.verify(
                            verifier,
                            MESSAGE,
                            Algorithm.sign(new Algorithm(name).signer(referee, pair.getPrivate()), MESSAGE)))
                    .isTrue();

            assertSigns(name, pair.getPrivate(), read);
            assertSigns(name, (PrivateKey) factory.translateKey(pair.getPrivate()), read);
            store(referee.getName(), name, pair);
            token.server().restart();
            assertSigns(name, (PrivateKey) client.key(referee.getName()), read);
        }
    }

    @Test
    void aNameTakesOnlyItsOwnParameterSet() throws Exception {
        KeyPair pair = generate("ML-DSA");
        assertSigns("2.16.840.1.101.3.4.3.18", pair.getPrivate(), pair.getPublic());

        Signature signature = Signature.getInstance("ML-DSA-44", provider);
        assertThatThrownBy(() -> signature.initSign(pair.getPrivate()))
                .isInstanceOf(InvalidKeyException.class)
                .hasMessageContaining("ML-DSA-65");
        assertThatThrownBy(() -> signature.initVerify(pair.getPublic())).isInstanceOf(InvalidKeyException.class);
        assertThatThrownBy(() -> signature.setParameter(NamedParameterSpec.ED25519))
                .isInstanceOf(InvalidAlgorithmParameterException.class);
        KeyFactory factory = KeyFactory.getInstance("ML-DSA-44", provider);
        assertThatThrownBy(() -> factory.translateKey(pair.getPublic())).isInstanceOf(InvalidKeyException.class);
        assertThatThrownBy(() -> factory.translateKey(pair.getPrivate())).isInstanceOf(InvalidKeyException.class);
        KeyPairGenerator generator = KeyPairGenerator.getInstance("ML-DSA-44", provider);
        assertThatThrownBy(() -> generator.initialize(new NamedParameterSpec("ML-DSA-65")))
                .isInstanceOf(InvalidAlgorithmParameterException.class);
        assertThatThrownBy(() -> generator.initialize(44)).isInstanceOf(InvalidParameterException.class);
    }

    private KeyPair generate(String name) throws Exception {
        return KeyPairGenerator.getInstance(name, provider).generateKeyPair();
    }

    private Key keyOf(Certificate certificate) throws Exception {
        return KeyFactory.getInstance("ML-DSA", provider).translateKey(certificate.getPublicKey());
    }

    private void store(String alias, String name, KeyPair pair) throws Exception {
        Certificate certificate = certify(alias, pair.getPublic(), alias, pair.getPrivate(), name, provider);
        client.store().setKeyEntry(alias, pair.getPrivate(), null, new Certificate[] {certificate});
    }

    private void assertSigns(String name, PrivateKey key, PublicKey publicKey) throws Exception {
        assertVerifies(
                name,
                publicKey.getEncoded(),
                MESSAGE,
                Algorithm.sign(new Algorithm(name).signer(provider, key), MESSAGE));
    }

    private static PKCS8EncodedKeySpec pkcs8(KeyPair pair, ASN1Encodable form) throws Exception {
        var algorithm =
                PrivateKeyInfo.getInstance(pair.getPrivate().getEncoded()).getPrivateKeyAlgorithm();
        return new PKCS8EncodedKeySpec(new PrivateKeyInfo(algorithm, form).getEncoded());
    }
}
