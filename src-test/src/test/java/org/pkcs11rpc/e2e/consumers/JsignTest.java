package org.pkcs11rpc.e2e.consumers;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.Base64;
import org.bouncycastle.asn1.ASN1Sequence;
import org.bouncycastle.asn1.x509.DigestInfo;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Programs;
import org.pkcs11rpc.fixture.StandardToken;

/** jsign's command line gives a PowerShell script an Authenticode signature. */
class JsignTest {
    private static final String SCRIPT = "Write-Output 'Hello'";

    @AutoClose
    private final Site site = Site.standard();

    @ParameterizedTest
    @EnumSource(names = {"RSA", "P256"})
    void theKeySignsTheScriptsDigest(KeyType key) throws Exception {
        String[] parts = Files.readString(sign(key)).split("\r\n# SIG # (Begin|End) signature block\r\n", -1);

        assertThat(parts[0]).isEqualTo(SCRIPT);
        CMSSignedData signature = new CMSSignedData(Base64.getMimeDecoder().decode(parts[1]));
        assertThat(signature
                        .getSignerInfos()
                        .iterator()
                        .next()
                        .verify(new JcaSimpleSignerInfoVerifierBuilder()
                                .build(StandardToken.identity(key).key().publicKey())))
                .isTrue();
        ASN1Sequence indirectData =
                ASN1Sequence.getInstance(signature.getSignedContent().getContent());
        assertThat(DigestInfo.getInstance(indirectData.getObjectAt(1)).getDigest())
                .isEqualTo(MessageDigest.getInstance("SHA-256").digest(SCRIPT.getBytes(UTF_16LE)));
    }

    @Tag("programs")
    @ParameterizedTest
    @EnumSource(names = {"RSA", "P256"})
    void osslsigncodeAcceptsTheSignature(KeyType key) throws IOException {
        String root = StandardToken.pki().root().cert().pem().toString();

        assertThat(Programs.osslsigncode(
                                "verify", "-CAfile", root, "-in", sign(key).toString())
                        .output())
                .contains("CN=" + key.label(), "Signature verification: ok");
    }

    private Path sign(KeyType key) throws IOException {
        Files.createSymbolicLink(
                site.path("jsign.jar"), Jars.ofGroups("net/jsign").get(0));
        site.write("/etc/pkcs11rpc/jsign.security", Manual.snippet("jsign.security"));
        Path script = site.write("setup.ps1", SCRIPT);
        site.shell(Manual.snippet("jsign").replace("--alias rsa", "--alias " + key.label()))
                .output();
        return script;
    }
}
