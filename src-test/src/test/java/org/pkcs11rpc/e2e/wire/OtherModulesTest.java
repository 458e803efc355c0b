package org.pkcs11rpc.e2e.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.pkcs11rpc.e2e.wire.TokenSession.ROOM;

import java.security.Signature;
import java.security.spec.MGF1ParameterSpec;
import java.util.Arrays;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.OAEPParameterSpec;
import javax.crypto.spec.PSource;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.Cert;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.TrustModule;
import org.pkcs11rpc.rpc.client.CipherCalls;
import org.pkcs11rpc.rpc.client.DigestCalls;
import org.pkcs11rpc.rpc.client.MessageCalls;
import org.pkcs11rpc.rpc.client.SessionCalls;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Parameter;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;

/** NSS has what SoftHSM2 lacks, and p11-kit-trust has no login. Both are configured by the reserved string. */
class OtherModulesTest {
    private static final byte[] DATA = "thirty-two bytes of plain text..".getBytes(UTF_8);
    private static final byte[] NONE = {};
    private static NssToken nss;

    @BeforeAll
    static void fillNss() {
        nss = NssToken.create();
        nss.writeIdentity("rsa", StandardToken.identity(KeyType.RSA));
    }

    @AfterAll
    static void deleteNss() {
        nss.close();
    }

    @ParameterizedTest
    @MethodSource("org.pkcs11rpc.e2e.wire.ParametersTest#fromVersion1")
    void nssRunsTheCallsAndLayoutsThatSoftHsmLacks(Generation generation) throws Exception {
        try (Server server = Server.startRemote(generation, nss);
                TokenSession token = TokenSession.loggedIn(Transport.unix(server.socket()), server, NssToken.LABEL)) {
            ObjectHandle rsa = token.find(ObjectClass.PRIVATE_KEY, "rsa");
            byte[] signature = token.sign(Mechanism.of(MechanismType.SHA256_RSA_PKCS), rsa, DATA);
            assertThat(Referee.verifies(Signature.getInstance("SHA256withRSA"), KeyType.RSA, DATA, signature))
                    .isTrue();
            oaepWithALabel(token, rsa);
            generalLengthMac(token);
            savedState(token);
            assertThat(token.code(MessageCalls.encrypt(token.handle, NONE, NONE, DATA, ROOM)))
                    .isEqualTo(ReturnCode.OPERATION_NOT_INITIALIZED);
        }
    }

    private static void oaepWithALabel(TokenSession token, ObjectHandle rsa) throws Exception {
        Cipher oaep = Cipher.getInstance("RSA/ECB/OAEPPadding");
        oaep.init(
                Cipher.ENCRYPT_MODE,
                StandardToken.identity(KeyType.RSA).key().publicKey(),
                new OAEPParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, new PSource.PSpecified(DATA)));
        token.call(CipherCalls.decryptInit(
                token.handle,
                new Mechanism(MechanismType.RSA_PKCS_OAEP, new Parameter.Oaep(MechanismType.SHA256, 2, Bytes.of(DATA))),
                rsa));
        assertThat(token.call(CipherCalls.decrypt(token.handle, oaep.doFinal(DATA), ROOM)))
                .isEqualTo(DATA);
    }

    private static void generalLengthMac(TokenSession token) throws Exception {
        ObjectHandle key = token.create(TokenSession.aesKey().with(AttributeType.SIGN, true));
        Mechanism cbcMac = new Mechanism(new MechanismType(0x1084), new Parameter.Ulong(11));
        byte[] blocks = Referee.aes("CBC", new IvParameterSpec(new byte[16]), DATA);
        assertThat(token.sign(cbcMac, key, DATA)).isEqualTo(Arrays.copyOfRange(blocks, 16, 16 + 11));
    }

    private static void savedState(TokenSession token) throws Exception {
        token.call(DigestCalls.digestInit(token.handle, Mechanism.of(MechanismType.SHA256)));
        token.call(DigestCalls.digestUpdate(token.handle, DATA));
        byte[] state = token.call(SessionCalls.getOperationState(token.handle, ROOM));
        SessionHandle other = token.call(SessionCalls.openSession(token.slot, false));
        token.call(SessionCalls.setOperationState(other, state, ObjectHandle.NONE, ObjectHandle.NONE));
        assertThat(token.call(DigestCalls.digestFinal(other, ROOM))).isEqualTo(Referee.sha256(DATA));
    }

    @ParameterizedTest
    @MethodSource(TokenSession.GENERATIONS)
    void theTrustModuleMarksAnchorsAndDistrust(Generation generation) throws Exception {
        Cert root = StandardToken.pki().root().cert();
        try (TrustModule trust = TrustModule.create()) {
            trust.anchor(root);
            trust.distrust(StandardToken.pki().intermediate().cert());
            Pipe pipe = new Pipe(generation, trust);
            try (TokenSession token =
                    new TokenSession(Transport.pipe(pipe.command()), pipe, TrustModule.LABEL, false)) {
                Template certificate = Template.of(ObjectClass.CERTIFICATE);
                List<ObjectHandle> anchors = token.find(certificate.with(AttributeType.TRUSTED, true));
                assertThat(anchors).hasSize(1);
                assertThat(token.read(anchors.get(0), AttributeType.VALUE))
                        .isEqualTo(Bytes.of(root.x509().getEncoded()));
                assertThat(token.read(anchors.get(0), AttributeType.X_DISTRUSTED))
                        .isFalse();
                assertThat(token.find(certificate.with(AttributeType.X_DISTRUSTED, true)))
                        .hasSize(1)
                        .isNotEqualTo(anchors);
            }
        }
    }
}
