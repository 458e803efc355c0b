package org.pkcs11rpc.e2e.agreement;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.ProviderException;
import java.security.PublicKey;
import java.security.Signature;
import java.security.interfaces.ECPublicKey;
import java.security.spec.NamedParameterSpec;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import javax.crypto.KeyAgreement;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.ShortBufferException;
import javax.crypto.spec.SecretKeySpec;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.e2e.signing.BouncyCastle;
import org.pkcs11rpc.e2e.signing.Client;
import org.pkcs11rpc.e2e.signing.Feeding;
import org.pkcs11rpc.e2e.signing.Nss;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKey;

/** Every key agreement on both modules. Software keys are lent to the token, so that the referee can have them too. */
class AgreementTest {
    private static final byte[] BLOCK = Feeding.message(16);
    private static final Set<Domain> NOT_IN_NSS = EnumSet.of(Domain.SECP256K1, Domain.BRAINPOOL, Domain.X448);

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.fixture.Generation#selected")
    @Tag(Modules.TAG)
    void everyAgreementIsRightOrRefusedAtInitByAnOldServer(Generation generation) throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(generation));
                Client client = Client.of(tap)) {
            int connections = tap.connectionsOpened();
            for (String name : client.algorithms("KeyAgreement")) {
                for (Domain domain : Domain.of(name)) {
                    if (generation.protocolVersion() == 0 && domain != Domain.FFDHE2048) {
                        PrivateKey key = domain == Domain.P256
                                ? client.key(KeyType.P256)
                                : domain.generate().getPrivate();
                        assertThatThrownBy(() -> KeyAgreement.getInstance(name, client.provider())
                                        .init(key))
                                .isInstanceOf(InvalidKeyException.class)
                                .hasMessageContaining("p11-kit 0.25");
                    } else {
                        assertAgrees(client, name, domain);
                    }
                }
            }
            Signature signature = Signature.getInstance("SHA256withECDSA", client.provider());
            signature.initSign(client.key(KeyType.P256));
            assertThat(signature.sign()).isNotEmpty();
            assertThat(tap.connectionsOpened()).isEqualTo(connections);
        }
    }

    @Test
    void everyAgreementIsRightOnNss() throws Exception {
        try (Client client = Nss.client()) {
            for (String name : client.algorithms("KeyAgreement")) {
                for (Domain domain : Domain.of(name)) {
                    if (!NOT_IN_NSS.contains(domain)) {
                        assertAgrees(client, name, domain);
                    }
                }
            }
        }
    }

    private static void assertAgrees(Client client, String name, Domain domain) throws Exception {
        KeyPair own = domain.generate();
        KeyAgreement ours = KeyAgreement.getInstance(name, client.provider());
        ours.init(own.getPrivate());
        for (int i = 0; i < 2; i++) {
            KeyPair peer = domain.generate();
            assertThat(ours.doPhase(peer.getPublic(), true)).isNull();
            assertThat(ours.generateSecret())
                    .as("%s", domain)
                    .isEqualTo(domain.secret(peer.getPrivate(), own.getPublic()));
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"P256", "P521", "X25519", "FFDHE2048"})
    void keysMadeOnTheTokenGiveFullLengthSecretsAndKeysThatStayThere(Domain domain) throws Exception {
        try (Client softHsm = Client.newest();
                Client nss = Nss.client()) {
            for (Client client : List.of(softHsm, nss)) {
                KeyPairGenerator generator = KeyPairGenerator.getInstance(domain.keyAlgorithm, client.provider());
                generator.initialize(domain.parameters);
                KeyPair own = generator.generateKeyPair();
                KeyPair peer;
                byte[] secret;
                do {
                    peer = domain.generate();
                    secret = domain.secret(peer.getPrivate(), own.getPublic());
                } while (secret[0] != 0);

                KeyAgreement ours = domain.agree(client.provider(), own.getPrivate(), peer.getPublic());
                assertThat(ours.generateSecret()).isEqualTo(secret);

                ours.doPhase(peer.getPublic(), true);
                assertThat(ours.generateSecret("TlsPremasterSecret"))
                        .isEqualTo(domain.agree(domain.referee(), peer.getPrivate(), own.getPublic())
                                .generateSecret("TlsPremasterSecret"));

                ours.doPhase(peer.getPublic(), true);
                SecretKey aes = ours.generateSecret("AES");
                assertThat(aes)
                        .isInstanceOf(TokenKey.class)
                        .returns(null, Key::getEncoded)
                        .returns("AES", Key::getAlgorithm);
                SecretKey lastBytes = new SecretKeySpec(secret, secret.length - 32, 32, "AES");
                assertThat(mac("AESCMAC", client.provider(), aes))
                        .isEqualTo(mac("AESCMAC", BouncyCastle.PROVIDER, lastBytes));

                for (String algorithm : List.of("HmacSHA256", "Generic")) {
                    ours.doPhase(peer.getPublic(), true);
                    assertThat(mac("HmacSHA256", client.provider(), ours.generateSecret(algorithm)))
                            .isEqualTo(mac("HmacSHA256", BouncyCastle.PROVIDER, new SecretKeySpec(secret, algorithm)));
                }
            }
        }
    }

    @Test
    void noDerivedObjectIsLeftBehind() throws Exception {
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Client client = Client.of(tap)) {
            PrivateKey own = client.key(KeyType.P256);
            PublicKey peer = Domain.P256.generate().getPublic();
            byte[] expected = Domain.P256.secret(
                    StandardToken.identity(KeyType.P256).key().privateKey(), peer);
            assertThat(Domain.P256.agree(client.provider(), own, peer).generateSecret())
                    .isEqualTo(expected);
            Domain.P256
                    .agree(client.provider(), own, peer)
                    .generateSecret("AES")
                    .destroy();

            tap.on("C_GetAttributeValue", Interceptor.fail(Ckr.GENERAL_ERROR));
            assertThatThrownBy(Domain.P256.agree(client.provider(), own, peer)::generateSecret)
                    .isInstanceOf(ProviderException.class);

            long derived = tap.callNames().stream()
                    .filter(name -> name.startsWith("C_DeriveKey"))
                    .count();
            assertThat(derived).isGreaterThanOrEqualTo(3);
            Await.until(
                    "every derived object is destroyed",
                    () -> tap.calls("C_DestroyObject").stream()
                                    .filter(call -> call.reply().isPresent() && call.code() == Ckr.OK)
                                    .count()
                            == derived);
        }
    }

    @Test
    void aPointThatLooksLikeAnOctetStringIsNotMisread() throws Exception {
        // This curve's points have 129 bytes, so one that begins 04 7f reads as a tag and the length of the rest.
        Domain domain = Domain.BRAINPOOL;
        ECPublicKey peer;
        do {
            peer = (ECPublicKey) domain.generate().getPublic();
        } while (peer.getW().getAffineX().shiftRight(504).intValue() != 0x7f);
        PrivateKey own = domain.generate().getPrivate();
        try (Tap tap = Tap.before(StandardToken.server(Generation.newest()));
                Client client = Client.of(tap)) {
            KeyAgreement ours = domain.agree(client.provider(), own, peer);
            tap.reset();
            assertThat(ours.generateSecret()).isEqualTo(domain.secret(own, peer));
            assertThat(tap.callNames())
                    .filteredOn(name -> name.startsWith("C_DeriveKey"))
                    .hasSize(2);
        }
    }

    @Test
    @Tag(Modules.TAG)
    void threePartiesAgreeByDiffieHellman() throws Exception {
        Domain domain = Domain.FFDHE2048;
        KeyPair own = domain.generate();
        KeyPair second = domain.generate();
        KeyPair third = domain.generate();
        try (Client client = Client.newest()) {
            KeyAgreement ours = KeyAgreement.getInstance("DH", client.provider());
            ours.init(own.getPrivate(), domain.parameters);
            KeyAgreement jdk = KeyAgreement.getInstance("DH", domain.referee());
            jdk.init(second.getPrivate());

            var ofOwnAndSecond = (PublicKey) ours.doPhase(second.getPublic(), false);
            ours.doPhase(jdk.doPhase(third.getPublic(), false), true);
            assertThat(ours.generateSecret()).isEqualTo(domain.secret(third.getPrivate(), ofOwnAndSecond));
        }
    }

    @Test
    @Tag(Modules.TAG)
    void callsOutOfOrderAreRefusedAndLoseNothing() throws Exception {
        try (Client client = Client.newest()) {
            PublicKey peer = Domain.P256.generate().getPublic();
            PrivateKey own = client.key(KeyType.P256);
            KeyAgreement ours = KeyAgreement.getInstance("ECDH", client.provider());
            assertThatThrownBy(() -> ours.doPhase(peer, true)).isInstanceOf(IllegalStateException.class);
            assertThatThrownBy(() -> ours.init(client.key(KeyType.RSA))).isInstanceOf(InvalidKeyException.class);
            assertThatThrownBy(() -> ours.init(own, NamedParameterSpec.X448))
                    .isInstanceOf(InvalidAlgorithmParameterException.class);
            ours.init(own);
            assertThatThrownBy(ours::generateSecret).isInstanceOf(IllegalStateException.class);
            assertThatThrownBy(() -> ours.doPhase(peer, false)).isInstanceOf(IllegalStateException.class);

            ours.doPhase(peer, true);
            byte[] output = new byte[34];
            assertThatThrownBy(() -> ours.generateSecret(output, 3)).isInstanceOf(ShortBufferException.class);
            assertThatThrownBy(() -> ours.generateSecret("DES")).isInstanceOf(NoSuchAlgorithmException.class);
            assertThat(ours.generateSecret(output, 2)).isEqualTo(32);
            assertThat(output)
                    .endsWith(Domain.P256.secret(
                            StandardToken.identity(KeyType.P256).key().privateKey(), peer));
            assertThatThrownBy(ours::generateSecret).isInstanceOf(IllegalStateException.class);
        }
    }

    private static byte[] mac(String name, Provider provider, Key key) throws Exception {
        Mac mac = Mac.getInstance(name, provider);
        mac.init(key);
        return mac.doFinal(BLOCK);
    }
}
