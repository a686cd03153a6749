import java.io.ByteArrayInputStream;
import java.io.StringReader;
import java.math.BigDecimal;
import java.sql.*;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Takes a URL, a user, a password and a database to make. Prints what differs from the expected, then "done". */
public class JdbcClient {
  static final String TEXT = "it's \\ \"x\" \0 \u00e9\ud83c\udf0a \\'";
  static final byte[] BYTES = {0, 39, 34, 92, -1, -61, -87, -61};
  static final Timestamp AT = Timestamp.valueOf("2024-02-29 12:34:56.789012");

  public static void main(String[] args) throws Exception {
    try (Connection connection = DriverManager.getConnection(args[0], args[1], args[2])) {
      connection.createStatement().execute("CREATE DATABASE " + args[3]);
      connection.setCatalog(args[3]);
      same("catalog", connection.getCatalog(), args[3]);
      same("valid", connection.isValid(5), true);
      write(connection);
      read(connection);
      transact(connection);
      describe(connection.getMetaData(), args[3]);
    }
    System.out.println("done");
  }

  static void write(Connection connection) throws SQLException {
    connection.createStatement().execute("CREATE TABLE kinds (k STRING PRIMARY KEY, b BOOLEAN, i8 TINYINT, i16 SMALLINT,"
        + " i32 INT, i64 BIGINT, f FLOAT, d DOUBLE, n DECIMAL(20, 4), raw VARBINARY, j JSON, day DATE,"
        + " ts TIMESTAMP(6) TIME INDEX)");
    PreparedStatement insert = connection.prepareStatement("INSERT INTO kinds VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?)");
    for (int row = 0; row < 3; row++) {
      insert.setString(1, TEXT + row);
      insert.setBoolean(2, row == 0);
      insert.setByte(3, Byte.MIN_VALUE);
      insert.setShort(4, Short.MIN_VALUE);
      insert.setInt(5, Integer.MIN_VALUE);
      insert.setLong(6, Long.MAX_VALUE);
      insert.setFloat(7, 0.1f);
      insert.setDouble(8, 1e-300);
      insert.setBigDecimal(9, new BigDecimal("1234567890123456.7891"));
      insert.setBytes(10, BYTES);
      insert.setString(11, "[1]");
      insert.setDate(12, Date.valueOf("2024-02-29"));
      insert.setTimestamp(13, AT);
      insert.addBatch();
    }
    same("batch", insert.executeBatch(), new int[] {1, 1, 1});
    for (int column = 2; column < 13; column++) insert.setNull(column, Types.OTHER);
    insert.setCharacterStream(1, new StringReader("streamed"));
    insert.setBinaryStream(10, new ByteArrayInputStream(BYTES));
    insert.setTimestamp(13, AT);
    same("streams", insert.executeUpdate(), 1);
  }

  static void read(Connection connection) throws SQLException {
    PreparedStatement select = connection.prepareStatement(
        "SELECT * FROM kinds WHERE b = ? AND ts = ? AND ts = '2024-02-29 12:34:56.789012' AND k = ? AND raw = ?");
    select.setBoolean(1, true);
    select.setTimestamp(2, AT);
    select.setString(3, TEXT + 0);
    select.setBytes(4, BYTES);
    ResultSet rows = select.executeQuery();
    same("found", rows.next(), true);
    Object[] expected = {TEXT + 0, true, -128, -32768, Integer.MIN_VALUE, Long.MAX_VALUE, 0.1f, 1e-300,
        new BigDecimal("1234567890123456.7891"), BYTES, "[1]", Date.valueOf("2024-02-29"), AT};
    for (int column = 0; column < expected.length; column++) {
      same("column " + column, column == 2 || column == 3 ? rows.getInt(column + 1) : rows.getObject(column + 1), expected[column]);
    }
    rows = connection.createStatement().executeQuery("SELECT raw, i32 FROM kinds WHERE k = 'streamed'");
    rows.next();
    same("streamed", new Object[] {rows.getBytes(1), rows.getObject(2)}, new Object[] {BYTES, null});
    try {
      connection.prepareStatement("SELECT * FROM missing").executeQuery();
      System.out.println("no error");
    } catch (SQLSyntaxErrorException error) {
      same("error", error.getErrorCode() + " " + error.getSQLState(), "1146 42S02");
    }
  }

  static void transact(Connection connection) throws SQLException {
    same("isolation", connection.getTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED);
    connection.setAutoCommit(false);
    same("autocommit", connection.getAutoCommit(), false);
    connection.createStatement().execute("DELETE FROM kinds WHERE k = 'streamed'");
    connection.rollback();
    same("warning", connection.getWarnings().getErrorCode(), 1196);
    connection.setAutoCommit(true);
  }

  interface Listing {
    ResultSet rows() throws SQLException;
  }

  static void describe(DatabaseMetaData about, String database) throws SQLException {
    same("version", about.getDatabaseProductName() + about.getDatabaseMajorVersion(), "MySQL8");
    same("catalogs", listed(about::getCatalogs, "TABLE_CAT").contains(database), true);
    same("tables", listed(() -> about.getTables(database, null, "%", new String[] {"TABLE"}), "TABLE_NAME"), List.of("kinds"));
    same("columns", listed(() -> about.getColumns(database, null, "kinds", "%"), "COLUMN_NAME", "DATA_TYPE"), List.of(
        "k " + Types.VARCHAR, "b " + Types.BIT, "i8 " + Types.TINYINT, "i16 " + Types.SMALLINT, "i32 " + Types.INTEGER,
        "i64 " + Types.BIGINT, "f " + Types.REAL, "d " + Types.DOUBLE, "n " + Types.DECIMAL, "raw " + Types.VARBINARY,
        "j " + Types.OTHER, "day " + Types.DATE, "ts " + Types.TIMESTAMP));
    same("keys", listed(() -> about.getPrimaryKeys(database, null, "kinds"), "COLUMN_NAME"), List.of("k"));
    same("indexes", listed(() -> about.getIndexInfo(database, null, "kinds", false, false), "COLUMN_NAME"), List.of("k", "ts"));
    same("imported", listed(() -> about.getImportedKeys(database, null, "kinds"), "FK_NAME"), List.of());
    same("exported", listed(() -> about.getExportedKeys(database, null, "kinds"), "FK_NAME"), List.of());
    same("procedures", listed(() -> about.getProcedures(database, null, "%"), "PROCEDURE_NAME"), List.of());
    same("functions", listed(() -> about.getFunctions(database, null, "%"), "FUNCTION_NAME"), List.of());
    same("privileges", listed(() -> about.getTablePrivileges(database, null, "%"), "GRANTEE"), List.of());
    same("schemas", listed(about::getSchemas, "TABLE_SCHEM"), List.of());
    same("table types", listed(about::getTableTypes, "TABLE_TYPE").contains("VIEW"), true);
  }

  static List<String> listed(Listing listing, String... columns) {
    List<String> lines = new ArrayList<>();
    try (ResultSet rows = listing.rows()) {
      while (rows.next()) {
        List<String> cells = new ArrayList<>();
        for (String column : columns) cells.add(rows.getString(column));
        lines.add(String.join(" ", cells));
      }
    } catch (SQLException error) {
      lines.add(error.getMessage());
    }
    return lines;
  }

  static void same(String what, Object actual, Object expected) {
    Object[] found = {actual};
    if (!Arrays.deepEquals(found, new Object[] {expected})) System.out.println(what + ": " + Arrays.deepToString(found));
  }
}
