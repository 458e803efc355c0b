package org.pkcs11rpc.e2e.generator;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.pkcs11rpc.e2e.cipher.Rig.bytes;

import java.io.ByteArrayOutputStream;
import java.io.NotSerializableException;
import java.io.ObjectOutputStream;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.InvalidParameterException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.SecureRandom;
import java.security.interfaces.ECKey;
import java.security.interfaces.EdECKey;
import java.security.interfaces.RSAKey;
import java.security.interfaces.RSAPublicKey;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.KeySpec;
import java.security.spec.NamedParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.RSAKeyGenParameterSpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Collections;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKeyFactory;
import javax.crypto.interfaces.DHPublicKey;
import javax.crypto.spec.DHParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.cipher.Rig;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Quirks;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.Token;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;
import org.pkcs11rpc.rpc.types.MechanismType;

/** Sizes, parameter specs and attributes. */
class ParametersTest {
    private final Rig rig = Rig.softHsm();

    @Test
    void defaultsAreThoseOfCurrentJdks() throws Exception {
        assertThat(((RSAKey) generator("RSA").generateKeyPair().getPrivate())
                        .getModulus()
                        .bitLength())
                .isEqualTo(3072);
        assertThat(((ECKey) generator("EC").generateKeyPair().getPrivate())
                        .getParams()
                        .getOrder()
                        .bitLength())
                .isEqualTo(384);
        assertThat(((DHPublicKey) generator("DH").generateKeyPair().getPublic())
                        .getParams()
                        .getP()
                        .bitLength())
                .isEqualTo(3072);
        assertThat(((EdECKey) generator("EdDSA").generateKeyPair().getPrivate())
                        .getParams()
                        .getName())
                .isEqualTo("Ed25519");
    }

    @Test
    void takesTheJdksSizesAndSpecs() throws Exception {
        RSAPublicKey rsa = (RSAPublicKey) generate("RSA", new RSAKeyGenParameterSpec(1024, BigInteger.valueOf(17)));
        assertThat(rsa.getPublicExponent()).isEqualTo(17);
        assertThat(rsa.getModulus().bitLength()).isEqualTo(1024);

        ECParameterSpec p521 = ((ECKey) Rig.pair(KeyType.P521).getPublic()).getParams();
        for (var spec : List.of(
                p521,
                new ECGenParameterSpec("NIST P-521"),
                new NamedParameterSpec("secp521r1"),
                TokenKeySpec.ofSize(521))) {
            assertThat(((ECKey) generate("EC", spec)).getParams().getCurve()).isEqualTo(p521.getCurve());
        }
        for (var spec : List.of(NamedParameterSpec.ED448, TokenKeySpec.ofSize(448))) {
            assertThat(((EdECKey) generate("EdDSA", spec)).getParams().getName())
                    .isEqualTo("Ed448");
        }
        DHParameterSpec group = ((DHPublicKey)
                        KeyPairGenerator.getInstance("DH").generateKeyPair().getPublic())
                .getParams();
        assertThat(((DHPublicKey) generate("DH", group)).getParams().getP()).isEqualTo(group.getP());

        KeyGenerator aes = KeyGenerator.getInstance("AES", rig.provider());
        aes.init(192);
        assertThat(rig.cipher("AES_192/ECB/NoPadding", Cipher.ENCRYPT_MODE, aes.generateKey(), null)
                        .doFinal(bytes(16)))
                .hasSize(16);
    }

    @Test
    void refusesBadRequestsWithoutConnecting() throws Exception {
        try (Rig own = Rig.tapped()) {
            for (String name : own.algorithms("KeyPairGenerator")) {
                KeyPairGenerator generator = KeyPairGenerator.getInstance(name, own.provider());
                assertThatThrownBy(() -> generator.initialize(7))
                        .isInstanceOf(InvalidParameterException.class)
                        .hasMessageContaining("7 bits");
                for (var bad : List.of(
                        new IvParameterSpec(bytes(16)),
                        new NamedParameterSpec("nonesuch"),
                        TokenKeySpec.ofKey(new X509EncodedKeySpec(bytes(9))))) {
                    assertThatThrownBy(() -> generator.initialize(bad))
                            .isInstanceOf(InvalidAlgorithmParameterException.class);
                }
            }
            for (String name : own.algorithms("KeyGenerator")) {
                assertThatThrownBy(() ->
                                KeyGenerator.getInstance(name, own.provider()).init(32))
                        .isInstanceOf(InvalidParameterException.class);
            }
            assertThatThrownBy(() -> KeyPairGenerator.getInstance("Ed25519", own.provider())
                            .initialize(NamedParameterSpec.ED448))
                    .isInstanceOf(InvalidAlgorithmParameterException.class);
            KeyFactory factory = KeyFactory.getInstance("RSA", own.provider());
            for (KeySpec bad : List.of(new PKCS8EncodedKeySpec(bytes(50)), TokenKeySpec.defaults())) {
                assertThatThrownBy(() -> factory.generatePrivate(bad)).isInstanceOf(InvalidKeySpecException.class);
            }
            assertThatThrownBy(() -> factory.translateKey(Rig.pair(KeyType.P256).getPrivate()))
                    .isInstanceOf(InvalidKeyException.class);
            assertThat(SecureRandom.getInstance("PKCS11", own.provider()).getProvider())
                    .isSameAs(own.provider());
            assertThat(own.tap().connectionsOpened()).isZero();
        }
    }

    @Test
    void namesTheMechanismThatTheTokenLacks() throws Exception {
        try (Rig own = Rig.tapped(Quirks.withoutMechanisms(MechanismType.EC_KEY_PAIR_GEN.code()))) {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC", own.provider());
            assertThatThrownBy(() -> generator.initialize(256))
                    .isInstanceOf(InvalidParameterException.class)
                    .hasMessageContaining("CKM_EC_KEY_PAIR_GEN");
            assertThatThrownBy(generator::generateKeyPair)
                    .isInstanceOf(ProviderException.class)
                    .hasMessageContaining("CKM_EC_KEY_PAIR_GEN");
        }
    }

    @Test
    void otherToolsSeeTheAttributesOfPermanentKeys() throws Exception {
        try (SoftHsm module = SoftHsm.create()) {
            Token token = module.initToken("new");
            try (Server server = Server.start(Generation.newest(), module);
                    Pkcs11RpcProvider provider =
                            new Pkcs11RpcProvider().configure(server.uri("new") + "&pin-value=" + SoftHsm.PIN)) {
                KeyPairGenerator generator = KeyPairGenerator.getInstance("EC", provider);
                generator.initialize(TokenKeySpec.ofSize(256)
                        .withLabel("tls")
                        .withId(new byte[] {7, 9})
                        .withUses(TokenKeySpec.Use.SIGN)
                        .permanent());
                assertThat(((TokenKey) generator.generateKeyPair().getPrivate()).isPermanent())
                        .isTrue();
                SecretKeyFactory.getInstance("AES", provider)
                        .generateSecret(TokenKeySpec.ofKey(new SecretKeySpec(bytes(16), "AES"))
                                .withLabel("data")
                                .permanent());
                KeyGenerator.getInstance("AES", provider).generateKey();

                KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
                store.load(null, null);
                assertThat(Collections.list(store.aliases())).containsExactlyInAnyOrder("tls", "data");
            }
            assertThat(token.pkcs11Tool("--list-objects", "--type", "privkey"))
                    .containsPattern("label: +tls")
                    .containsPattern("ID: +(\\d+ \\(0x)?07:?09")
                    .containsPattern("Usage: +sign(, signRecover)?\n")
                    .contains("always sensitive, never extractable");
        }
    }

    @Test
    void aRandomSourceRefusesToBeSerialised() throws Exception {
        SecureRandom random = SecureRandom.getInstance("PKCS11RPC", rig.provider());
        assertThatThrownBy(() -> new ObjectOutputStream(new ByteArrayOutputStream()).writeObject(random))
                .isInstanceOf(NotSerializableException.class);
    }

    private KeyPairGenerator generator(String name) throws GeneralSecurityException {
        return KeyPairGenerator.getInstance(name, rig.provider());
    }

    private PublicKey generate(String name, AlgorithmParameterSpec spec) throws GeneralSecurityException {
        KeyPairGenerator generator = generator(name);
        generator.initialize(spec);
        KeyPair pair = generator.generateKeyPair();
        Proofs.assertPair(rig, pair.getPrivate(), pair.getPublic());
        return pair.getPublic();
    }
}
