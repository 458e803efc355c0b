package org.pkcs11rpc.examples;

import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.io.Serial;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Security;
import org.apache.catalina.Context;
import org.apache.catalina.LifecycleException;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Tomcat;
import org.apache.coyote.http11.Http11NioProtocol;
import org.apache.tomcat.util.net.SSLHostConfig;
import org.apache.tomcat.util.net.SSLHostConfigCertificate;
import org.apache.tomcat.util.net.jsse.JSSEImplementation;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Embedded Tomcat, serving HTTPS with a key in a token. */
public final class TomcatServer {
    private TomcatServer() {}

    public static void main(String[] args) throws IOException, LifecycleException {
        if (args.length != 3) {
            System.err.println("Usage: TomcatServer DESCRIPTOR ALIAS PORT");
            System.exit(2);
        }
        Security.addProvider(new Pkcs11RpcProvider());

        Connector connector = connector(tls(Path.of(args[0]), args[1]), Integer.parseInt(args[2]));
        Tomcat tomcat = start(Files.createTempDirectory("tomcat"), connector);
        System.out.println("Serving https://localhost:" + connector.getLocalPort() + "/");
        tomcat.getServer().await();
    }

    /** All that differs from a key in a file. */
    public static SSLHostConfig tls(Path descriptor, String alias) {
        SSLHostConfig tls = new SSLHostConfig();
        SSLHostConfigCertificate key = new SSLHostConfigCertificate(tls, SSLHostConfigCertificate.Type.UNDEFINED);
        key.setCertificateKeystoreType("PKCS11RPC");
        key.setCertificateKeystoreFile(descriptor.toAbsolutePath().toString());
        key.setCertificateKeystorePassword(""); // Else Tomcat tries "changeit" as the PIN.
        key.setCertificateKeyAlias(alias);
        tls.addCertificate(key);
        tls.setTruststoreType("PKCS12"); // Else a trust store is taken to be of the key store's type.
        return tls;
    }

    public static Connector connector(SSLHostConfig tls, int port) {
        Http11NioProtocol https = new Http11NioProtocol();
        https.setAddress(InetAddress.getLoopbackAddress());
        https.setSSLEnabled(true);
        https.setSslImplementationName(JSSEImplementation.class.getName()); // OpenSSL would need the key's bytes.
        https.addSslHostConfig(tls);

        Connector connector = new Connector(https);
        connector.setPort(port);
        connector.setScheme("https");
        connector.setSecure(true);
        connector.setThrowOnFailure(true);
        return connector;
    }

    public static Tomcat start(Path workFolder, Connector connector) throws LifecycleException {
        Tomcat tomcat = new Tomcat();
        tomcat.setBaseDir(workFolder.toString());
        tomcat.setConnector(connector);
        Context context = tomcat.addContext("", null);
        Tomcat.addServlet(context, "hello", new Hello()).addMapping("/");
        tomcat.start();
        return tomcat;
    }

    private static final class Hello extends HttpServlet {
        @Serial
        private static final long serialVersionUID = 1;

        @Override
        protected void doGet(HttpServletRequest request, HttpServletResponse response) throws IOException {
            response.setContentType("text/plain");
            response.getWriter().print("Hello from Tomcat\n");
        }
    }
}
