package org.pkcs11rpc.e2e.consumers.apps;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;

/** Prints the client certificate's subject as PostgreSQL sees it. It knows nothing of keys. */
public final class WhoAmI {
    private WhoAmI() {}

    public static void main(String[] args) throws SQLException {
        try (Connection connection = DriverManager.getConnection(args[0]);
                Statement statement = connection.createStatement();
                ResultSet row =
                        statement.executeQuery("select client_dn from pg_stat_ssl where pid = pg_backend_pid()")) {
            row.next();
            System.out.println(row.getString(1));
        }
    }
}
